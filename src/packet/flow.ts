/** UDP from one source to one multicast group and port. */
export interface Flow {
  source: string;
  group: string;
  port: number;
}

/** A flow as one string, for maps and messages: `198.18.1.1>239.1.1.1#5004`. */
export type FlowKey = string & { readonly brand: 'FlowKey' };

export function keyOf({ source, group, port }: Flow): FlowKey {
  return `${source}>${group}#${port}` as FlowKey;
}

export function flowOf(key: FlowKey): Flow {
  const [source = '', group = '', port] = key.split(/[>#]/);
  return { source, group, port: Number(port) };
}

export function isFlowKey(text: unknown): text is FlowKey {
  return typeof text === 'string' && /^[\d.:a-f]{2,45}>[\d.:a-f]{2,45}#\d{1,5}$/.test(text);
}
