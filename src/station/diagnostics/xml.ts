/** Traces as RFC 5388 stores them. Its schema fixes the order of the elements. */
import Builder from 'fast-xml-builder';
import type { ProbeResult, TracerouteOrder } from '../../hierarchy/diagnostic-orders.ts';
import { bytesOf, canonical, familyOf, isAddress } from '../../packet/address.ts';
import { printable } from '../../system/text.ts';
import type { DiagnosticView, HopView, TraceView } from './views.ts';
import { addressesAt, probeText, titleOf } from './words.ts';

const NAMESPACE = 'urn:ietf:params:xml:ns:traceroute-1.0';
const MAX_TEXT = 255;

/** One document, with a measurement for each of these that is a trace. */
export function tracesAsXml(views: readonly DiagnosticView[]): string {
  const Measurement = views.flatMap((view) =>
    view.order.operation === 'traceroute' ? measurementOf(view, view.order) : [],
  );
  return new Builder({ format: true, ignoreAttributes: false, suppressEmptyNode: true }).build({
    '?xml': { '@_version': '1.0', '@_encoding': 'UTF-8' },
    traceRoute: { '@_xmlns': NAMESPACE, Measurement },
  });
}

function measurementOf(view: DiagnosticView, order: TracerouteOrder): object {
  const { traceroute: trace, system } = view;
  const MeasurementMetadata = {
    TestName: view.id,
    OSName: text(system?.name),
    OSVersion: text(system?.release),
    ToolVersion: text(system?.hpmm),
    ToolName: 'hpmm',
    CtlTargetAddress: isAddress(order.target)
      ? addressOf(order.target)
      : { inetAddressDns: order.target },
    CtlBypassRouteTable: order.bypassRoutes,
    CtlProbeDataSize: order.size,
    CtlTimeOut: Math.ceil(order.timeoutMs / 1000),
    CtlProbesPerHop: order.probesPerHop,
    CtlPort: order.port,
    CtlMaxTtl: order.maxTtl,
    CtlDSField: order.dsField,
    CtlSourceAddress: addressOf(trace?.source ?? order.source),
    CtlIfIndex: trace?.interfaceIndex ?? 0,
    CtlMaxFailures: order.maxFailures,
    CtlDontFragment: order.dontFragment,
    CtlInitialTtl: order.firstTtl,
    CtlDescr: text(`${titleOf(view)}. ${view.text}`),
    CtlType: { UDP: '' },
  };
  // A result needs a hop.
  return {
    MeasurementMetadata,
    ...(trace && trace.hops.length > 0 && { MeasurementResult: resultOf(view, trace) }),
  };
}

/** All its times are the agent's. */
function resultOf({ id, order }: DiagnosticView, { address, hops }: TraceView): object {
  const probes = hops.flatMap((hop) => hop.probes);
  const { timeMs = 0, rttMs = null } = probes[0] ?? {};
  const waitedMs = rttMs ?? ('timeoutMs' in order ? order.timeoutMs : 0);
  return {
    TestName: id,
    ResultsStartDateAndTime: new Date(timeMs - Math.ceil(waitedMs)).toISOString(),
    // It is for what a name has resolved to.
    ResultsIpTgtAddr: addressOf(isAddress(order.target) ? null : address),
    ProbeResults: { hop: hops.map(hopOf) },
    ResultsEndDateAndTime: new Date(probes.at(-1)?.timeMs ?? 0).toISOString(),
  };
}

function hopOf(hop: HopView): object {
  const line = [hop.hop, addressesAt(hop), ...hop.probes.map(probeText)].join('  ');
  return { probe: hop.probes.map(probeOf), HopRawOutputData: text(line) };
}

function probeOf({ address, rttMs, status, timeMs }: ProbeResult): object {
  return {
    HopAddr: addressOf(address),
    ProbeRoundTripTime:
      rttMs === null ? { roundTripTimeNotAvailable: '' } : { roundTripTime: Math.floor(rttMs) },
    ResponseStatus: status,
    Time: new Date(timeMs).toISOString(),
  };
}

/** The schema knows no `::`, so an IPv6 address has all eight groups. */
function addressOf(address: string | null): object {
  if (address === null) return { inetAddressUnknown: '' };
  if (familyOf(address) === 4) return { inetAddressIpv4: canonical(address) };
  const groups = bytesOf(address).toString('hex').match(/.{4}/g) ?? [];
  return { inetAddressIpv6: groups.map((group) => parseInt(group, 16).toString(16)).join(':') };
}

/** XML can't hold control characters or noncharacters, not even escaped. */
function text(value = ''): string {
  const legal = printable(value).replace(/[\p{Cs}\p{Noncharacter_Code_Point}]/gu, '\ufffd');
  return Array.from(legal).slice(0, MAX_TEXT).join('');
}
