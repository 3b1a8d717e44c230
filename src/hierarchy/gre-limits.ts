/** The bounds of a GRE probing, and what it has unless told otherwise. Every command loads this, so it imports nothing. */

export const GRE_METHODS = ['individual', 'reflected'] as const;
export const GRE_DEFAULTS = {
  method: 'individual',
  count: 2000,
  rate: 100,
  group: '232.76.79.1',
  inner: '198.19.255.0/28',
} as const;
export const GRE_MOST = { count: 100_000, rate: 1000 };
