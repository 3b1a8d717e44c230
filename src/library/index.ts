/** What `import … from 'hpmm'` gives. All of it is kept from release to release: see docs/library.md. */
/// <reference types="node" preserve="true" />
export { Problem } from '../system/problem.ts';
export { analyze, type AnalyzeOptions } from './analyze.ts';
export { type IncidentFilter, StationClient, type StationOptions } from './station-client.ts';

export type { Analysis, CaptureView as Capture } from '../analyze/results.ts';
export type { Flow } from '../packet/flow.ts';
export type { Warning } from '../report/warning.ts';
export type {
  AgentView as Agent,
  FlowView as StationFlow,
  IncidentDetail,
  IncidentView as Incident,
  TreeView as Tree,
} from '../station/views.ts';
