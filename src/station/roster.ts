import { createHash } from 'node:crypto';
import { dropOldest } from '../control/drop-oldest.ts';
import { MAX_BARRED } from '../hierarchy/limits.ts';
import type { Barred } from '../hierarchy/messages.ts';
import { Rebuff, type Sender, shutOut } from '../overlay/sender.ts';
import { type Database, SYNCED, under } from '../system/database.ts';
import type { Troubles } from '../system/troubles.ts';

/** Each name's identity, and each revoked identity's name. */
const IDENTITY = 'identity/';
const REVOKED = 'revoked/';

export const MAX_AGENTS = 25_000;
const MAX_CLAIMANTS = 100;
export const MAX_REVOKED = MAX_BARRED - MAX_CLAIMANTS;

/** Which identity each agent's name belongs to, and who has been shut out. */
export class Roster {
  /** The identities that have claimed another's name, with that name. */
  private readonly claimants = new Map<string, string>();
  private list: Barred | undefined;

  private constructor(
    private readonly database: Database,
    private readonly troubles: Troubles,
    private readonly identities: Map<string, string>,
    private readonly revoked: Map<string, string>,
  ) {}

  static async open(database: Database, troubles: Troubles): Promise<Roster> {
    const load = async (prefix: string): Promise<Map<string, string>> => {
      const pairs = await database.iterator<string, string>(under(prefix)).all();
      return new Map(pairs.map(([key, value]) => [key.slice(prefix.length), value]));
    };
    return new Roster(database, troubles, await load(IDENTITY), await load(REVOKED));
  }

  /** Those whom agents are to have no dealings with. */
  get barred(): Barred {
    if (this.list) return this.list;
    const identities = [...this.revoked.keys(), ...this.claimants.keys()].sort();
    const digest = createHash('sha256').update(identities.join()).digest('base64url');
    return (this.list = { identities, edition: identities.length > 0 ? digest.slice(0, 12) : '' });
  }

  get revokedNames(): Set<string> {
    return new Set(this.revoked.values());
  }

  get revokedCount(): number {
    return this.revoked.size;
  }

  identityOf(name: string): string | undefined {
    return this.identities.get(name);
  }

  isRevoked(name: string): boolean {
    return this.revoked.has(this.identities.get(name) ?? '');
  }

  /** Binds a name at its first contact. Throws unless the sender may speak under it. */
  async admit({ name, identity, host }: Sender): Promise<void> {
    const { identities, claimants, troubles } = this;
    if (this.revoked.has(identity)) {
      troubles.raise('revoked', `${name} at ${host} is revoked, and is refused.`);
      throw shutOut('it is revoked; hpmm revoke --undo admits it again');
    }
    const holder = identities.get(name);
    if (holder !== undefined && holder !== identity) {
      troubles.raise('name-taken', `${host} calls itself ${name}, with another identity.`);
      if (!claimants.has(identity)) this.list = undefined;
      dropOldest(claimants.set(identity, name), MAX_CLAIMANTS);
      throw shutOut(
        `the name ${name} belongs to another identity; give this agent another --name or, if it replaces that one, run hpmm forget ${name}`,
      );
    }
    if (claimants.delete(identity)) this.list = undefined;
    if (holder !== undefined) return;
    if (identities.size >= MAX_AGENTS) {
      const reason = `the limit is ${MAX_AGENTS} agents`;
      troubles.raise('limit-reached', `${name} at ${host} is refused: ${reason}.`);
      throw new Rebuff(`${reason}; drop those that are gone with hpmm forget`);
    }
    identities.set(name, identity);
    await this.database.put(IDENTITY + name, identity, SYNCED);
  }

  /** Frees a name. An identity that is revoked stays so. */
  async release(name: string): Promise<void> {
    await this.database.del(IDENTITY + name, SYNCED);
    this.identities.delete(name);
  }

  async revoke(name: string, identity: string): Promise<void> {
    await this.database.put(REVOKED + identity, name, SYNCED);
    this.revoked.set(identity, name);
    this.list = undefined;
  }

  /** Resolves with whether any identity had been revoked under the name. */
  async pardon(name: string): Promise<boolean> {
    const own = [...this.revoked].filter(
      ([identity, former]) => former === name || identity === this.identityOf(name),
    );
    for (const [identity] of own) {
      await this.database.del(REVOKED + identity, SYNCED);
      this.revoked.delete(identity);
    }
    this.list = undefined;
    return own.length > 0;
  }
}
