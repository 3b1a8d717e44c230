import type { Log } from './log.ts';

/** What to check for each kind of trouble. */
const CHECKS = {
  'another-key':
    "Copy the network's key file to that host. If it is none of yours, find out who runs it.",
  'keys-differ':
    'During a rotation, wait until this has gone before you take the next step. Otherwise copy the key file to those hosts.',
  'name-taken':
    'Give the newcomer another --name. If it replaces the first, or has lost its data folder, run hpmm forget with the name.',
  revoked:
    'Stop that agent, and rotate the key: it still holds it. hpmm revoke --undo admits it again.',
  'station-changed':
    'If you have replaced the station, restore its identity.key, or start the agent with --station-identity. Otherwise find out who answers at that address.',
  'foreign-report': 'Check who controls that agent, and revoke it if in doubt.',
  'limit-reached': 'Look for a peer that misbehaves. The limits are in docs/limits.md.',
  'store-failing':
    'Make room on the disk of --data, or mend it. Writing then goes on by itself. Do not restart before that.',
  'store-damaged': 'Check the disk. Delete the damaged copy to end this warning.',
  'reports-dropped': 'The stretch of time that they covered is missing at that station.',
  'peer-away':
    'Check the way to that station, and ask its operator. Until it is back, a fault in flows from it may have no owner.',
  'unknown-peer':
    'If it is a peer, compare --domain, --peer and the peering key with its operator. Otherwise find out who runs it.',
  'border-unknown':
    "Give it the station's --inside and --border. Without them its hellos and traces may carry inner names and addresses across.",
  'snmpd-away':
    'Start snmpd with "master agentx", and compare its agentXSocket and agentXPerms with --agentx. The agent keeps trying.',
  'xr-not-sent':
    'Loss reports need an address on the interface where the flow arrives, and the port after its own. Mend that, or narrow --send-xr.',
};

export type TroubleCode = keyof typeof CHECKS;

/** Long enough to outlast the pause between two tries of a peer. */
const LASTS_MS = 60_000;
/** Of each kind. A flood of strangers fills neither memory nor the log. */
const MAX_FACTS = 20;
const SHOWN_FACTS = 3;
const MAX_FACT_LENGTH = 300;

export interface Trouble {
  code: TroubleCode;
  text: string;
  check: string;
}

export function troubleOf(code: TroubleCode, text: string): Trouble {
  return { code, text: text.slice(0, 1000), check: CHECKS[code] };
}

export function isTrouble(code: string): boolean {
  return Object.hasOwn(CHECKS, code);
}

/** What is wrong with a process or its peers, and not with the flows. Each is logged as it begins. */
export class Troubles {
  /** Until when each fact holds. */
  private readonly facts = new Map<TroubleCode, Map<string, number>>();

  constructor(private readonly log: Pick<Log, 'warn'>) {}

  /** `fact` is a sentence. Raising it again prolongs it. */
  raise(code: TroubleCode, fact: string, lastsMs = LASTS_MS): void {
    const facts = this.standing(code);
    if (!facts.has(fact)) {
      if (facts.size >= MAX_FACTS) return;
      this.log.warn(`${code}: ${fact} ${CHECKS[code]}`);
    }
    this.facts.set(code, facts.set(fact, performance.now() + lastsMs));
  }

  settle(code: TroubleCode): void {
    this.facts.delete(code);
  }

  /** One for each kind. */
  list(): Trouble[] {
    return [...this.facts.keys()].flatMap((code) => {
      const facts = [...this.standing(code).keys()].map((fact) => fact.slice(0, MAX_FACT_LENGTH));
      const more = facts.length > SHOWN_FACTS ? ['The log has more.'] : [];
      const text = [...facts.slice(0, SHOWN_FACTS), ...more].join(' ');
      return facts.length > 0 ? [troubleOf(code, text)] : [];
    });
  }

  private standing(code: TroubleCode): Map<string, number> {
    const facts = this.facts.get(code) ?? new Map<string, number>();
    for (const [fact, untilMs] of facts) if (untilMs <= performance.now()) facts.delete(fact);
    return facts;
  }
}
