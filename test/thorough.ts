/** LAB=all adds the slow tests whose ground is covered by others. */
export const IS_THOROUGH = process.env.LAB === 'all';

/** Cases that only such a run has, to be spread into the usual ones. */
export const ifThorough = (...cases) => (IS_THOROUGH ? cases : []);
