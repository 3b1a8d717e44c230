/** Keeps nonVolatile rows and the scalars in the agent's database, as the sets that would make them again. */
import { z } from 'zod';
import type { Log } from '../system/log.ts';
import { causeOf, messageOf } from '../system/problem.ts';
import { type Mib, Refusal } from './mib.ts';
import type { Binding } from './values.ts';

const NOTE = 'snmp';

export interface Notes {
  readNote(name: string): Promise<unknown>;
  writeNote(name: string, content: unknown): Promise<void>;
}

const oid = z.array(z.uint32()).readonly();
const value = z.union([
  z.object({ type: z.enum(['integer', 'unsigned']), number: z.int() }),
  z.object({ type: z.literal('oid'), oid }),
  z
    .object({ type: z.literal('octets'), hex: z.hex() })
    .transform(({ type, hex }) => ({ type, bytes: Buffer.from(hex, 'hex') })),
]);
const note = z.object({ version: z.literal(1), sets: z.array(z.array(z.object({ oid, value }))) });

export class Storage {
  private saving = Promise.resolve();
  private saved = '[]';

  constructor(
    private readonly mib: Mib,
    private readonly notes: Notes,
    private readonly log: Log,
  ) {}

  async restore(): Promise<void> {
    const stored = await this.notes.readNote(NOTE);
    const { data } = note.safeParse(stored);
    if (stored !== undefined && !data)
      this.log.warn('the stored SNMP rows are damaged or from a newer hpmm; create them again');
    for (const bindings of data?.sets ?? []) {
      try {
        this.mib.test(bindings)();
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        this.log.warn(`cannot restore ${error.binding.oid.join('.')}: ${error.message}`);
      }
    }
    this.saved = JSON.stringify(this.sets());
  }

  save(): void {
    const sets = this.sets();
    const text = JSON.stringify(sets);
    if (text === this.saved) return;
    this.saved = text;
    this.saving = this.saving
      .then(() =>
        text === this.saved ? this.notes.writeNote(NOTE, { version: 1, sets }) : undefined,
      )
      .catch((error: unknown) => {
        this.saved = '';
        this.log.warn(`cannot store the SNMP rows: ${messageOf(causeOf(error))}`);
      });
  }

  flush(): Promise<void> {
    return this.saving;
  }

  private sets(): unknown[] {
    return this.mib.lasting().map((bindings) => bindings.map(plain));
  }
}

function plain(binding: Binding): unknown {
  if (!('bytes' in binding.value)) return binding;
  return { oid: binding.oid, value: { type: 'octets', hex: binding.value.bytes.toString('hex') } };
}
