/** What a sandbox and the warden inside it say to each other. */

/** Inside the sandbox this folder is a private tmpfs, so nothing written there outlives it. */
export const SCRATCH = '/dev/shm';

export type Order =
  | { type: 'spawn'; id: number; command: string[]; input: string }
  | { type: 'kill'; id: number; signal: NodeJS.Signals }
  | { type: 'get'; id: number; url: string }
  | { type: 'relay'; id: number; path: string; port: number };

export type Notice =
  | { type: 'ready' }
  | { type: 'started'; id: number; pid: number | undefined }
  | { type: 'output'; id: number; stream: 'stdout' | 'stderr'; text: string }
  /** `status` is a shell's: 128 and the number of the signal, if one ended the process. */
  | { type: 'exit'; id: number; status: number };
