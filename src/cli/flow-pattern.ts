import { canonical, isAddress, isMulticast } from '../packet/address.ts';
import type { Flow } from '../packet/flow.ts';
import type { Parser } from './settings.ts';

export interface FlowPattern {
  text: string;
  group: string;
  source?: string | undefined;
  port?: number | undefined;
  matches: (flow: Flow) => boolean;
}

/** `[SOURCE@]GROUP[:PORT]`, or a flow as the API or a table writes it. */
export const flowPattern: Parser<FlowPattern> = (text) => {
  const [target = '', source, ...rest] = text
    .trim()
    .split(/ *[@>→] */)
    .reverse();
  const [, bracketed, plain, port] = isAddress(target)
    ? [target, undefined, target]
    : (/^(?:\[(.+)\]|(.+?))(?:[:#](\d{1,5}))?$/.exec(target) ?? []);
  const group = bracketed ?? plain ?? '';
  const isGoodSource = source === undefined || (isAddress(source) && !isMulticast(source));
  if (!isMulticast(group) || !isGoodSource || rest.length > 0 || Number(port) > 65_535)
    return { expected: '[SOURCE@]GROUP[:PORT], such as 239.1.1.1 or 192.0.2.1@[ff3e::1]:5004' };
  const [own, from] = [group, source].map((address) => address && canonical(address));
  const matches = (flow: Flow): boolean =>
    flow.group === own &&
    flow.source === (from ?? flow.source) &&
    flow.port === Number(port ?? flow.port);
  return { value: { text, group, source, port: port ? Number(port) : undefined, matches } };
};
