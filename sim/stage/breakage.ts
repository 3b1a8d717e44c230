/** What the demo's page and its server say to each other. */

export const BREAKAGES = {
  loss: '5% loss',
  duplicates: '10% duplicates',
  outage: 'A black hole',
  cut: 'A cut cable',
} as const;

export type Breakage = keyof typeof BREAKAGES;

/** It comes with the overview, as `demo`. */
export interface DemoView {
  isSimulated: boolean;
  /** Whether the demo is still breaking things by itself. */
  isTouring: boolean;
  links: { upstream: string; node: string; breakage: Breakage | null }[];
}
