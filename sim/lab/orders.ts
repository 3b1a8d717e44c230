/** What a warden does when it is told to. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { connect, createServer } from 'node:net';
import { constants } from 'node:os';
import { pipeline } from 'node:stream';
import { text as readText } from 'node:stream/consumers';
import { causeOf, messageOf } from '../../src/system/problem.ts';
import { type Notice, type Order, SCRATCH } from './warden-protocol.ts';

const children = new Map<number, ChildProcess>();

type Tell = (notice: Notice) => void;

export function obey(order: Order, tell: Tell): void {
  if (order.type === 'spawn') start(order.id, order.command, order.input, tell);
  else if (order.type === 'kill') children.get(order.id)?.kill(order.signal);
  else if (order.type === 'relay') relay(order.id, order.path, order.port, tell);
  else void get(order.id, order.url, tell);
}

function start(id: number, [program = '', ...args]: string[], input: string, tell: Tell): void {
  const child = spawn(program, args, { cwd: SCRATCH });
  children.set(id, child);
  tell({ type: 'started', id, pid: child.pid });
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8');
    child[stream].on('data', (text: string) => tell({ type: 'output', id, stream, text }));
  }
  child.stdin.on('error', () => undefined).end(input);
  child.on('error', ({ message: text }) => tell({ type: 'output', id, stream: 'stderr', text }));
  child.on('close', (code, signal) => {
    children.delete(id);
    tell({ type: 'exit', id, status: signal ? 128 + constants.signals[signal] : (code ?? 1) });
  });
}

function relay(id: number, path: string, port: number, tell: Tell): void {
  createServer((socket) => pipeline(socket, connect(port, '127.0.0.1'), socket, () => undefined))
    .on('error', () => tell({ type: 'exit', id, status: 1 }))
    .listen(path, () => tell({ type: 'exit', id, status: 0 }));
}

/** Answers as a process would, and far sooner than one could start. */
async function get(id: number, url: string, tell: Tell): Promise<void> {
  try {
    // It takes far less memory and time than fetch, which counts in user-mode Linux.
    const request = httpGet(url, { agent: false, signal: AbortSignal.timeout(10_000) });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    tell({ type: 'output', id, stream: 'stdout', text: await readText(response) });
    tell({ type: 'exit', id, status: response.statusCode === 200 ? 0 : 1 });
  } catch (error) {
    tell({ type: 'output', id, stream: 'stderr', text: messageOf(causeOf(error)) });
    tell({ type: 'exit', id, status: 1 });
  }
}
