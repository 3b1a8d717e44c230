import type { Analysis } from '../analyze/results.ts';
import { Problem } from '../system/problem.ts';

export interface AnalyzeOptions {
  /** Count groups in 224.0.0.0/24 and ff02::/16 as flows. */
  linkLocal?: boolean | undefined;
  /** The path of a prefix table or an MMDB file, by which ICMP unreachables are grouped by AS. */
  asTable?: string | undefined;
  /** `share` is from 0 to 1, or undefined for a pipe. */
  onProgress?: ((bytes: number, share: number | undefined) => void) | undefined;
}

/** Analyses capture files, each taken at one place. Resolves with what `hpmm analyze --json` prints. */
export async function analyze(
  paths: readonly string[],
  { linkLocal = false, asTable: tablePath, onProgress }: AnalyzeOptions = {},
): Promise<Analysis> {
  if (!isPathList(paths))
    throw new Problem("analyze needs a list of capture files, such as ['core.pcap', 'edge.pcap']");
  // A program that only asks a station is spared the agent's core, which is hundreds of modules.
  const analyst = await import('../analyze/analyze.ts');
  const asTable =
    tablePath === undefined
      ? undefined
      : await (await import('../report/as-file.ts')).openAsTable(tablePath);
  return analyst.analyze(paths, {
    watchesLinkLocal: linkLocal,
    asTable,
    ...(onProgress && { onProgress }),
  });
}

function isPathList(paths: unknown): boolean {
  return (
    Array.isArray(paths) && paths.length > 0 && paths.every((path) => typeof path === 'string')
  );
}
