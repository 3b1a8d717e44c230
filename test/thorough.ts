/** LAB=all adds the slow tests whose ground is covered by others. */
export const IS_THOROUGH = process.env.LAB === 'all';
