/** Installs hpmm outside the checkout, as on a host that has no compiler and no libpcap. */
import { execFile, spawn } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

export const ROOT = join(import.meta.dirname, '../..');
const BUILT = ['.git', 'dist', 'node_modules'];

/** The folders that hold bin/node. scripts/set-up fetches the second, unless NODE_24 names one. */
export const NODES = {
  'this Node.js': dirname(dirname(process.execPath)),
  'Node.js 24': process.env.NODE_24 ?? join(ROOT, 'node_modules/.cache/node-24'),
};
export const hasNode = (node) => existsSync(join(NODES[node], 'bin/node'));

/** In a mount namespace, this makes compilers, make and libpcap unusable. */
export const STRIP = `
for file in /usr/include/pcap.h /usr/include/pcap/* /usr/lib/*/libpcap* /usr/lib*/libpcap* \\
    $(for name in cc c++ gcc g++ clang clang++ make; do command -v $name || true; done); do
  [ ! -f "$file" ] || mount --bind /dev/null "$file"
done
! c++ --version 2>/dev/null || exit`;

const OWN_MOUNTS = ['--mount', ...(process.getuid() === 0 ? [] : ['--map-root-user'])];
/** `npm test` hands its own settings down in variables. */
const ENVIRONMENT = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_)|npm_config_.*prefix$|HPMM_|NODE_ENV$)/.test(name),
  ),
);

const execute = async (program, args, options) =>
  (await promisify(execFile)(program, args, { env: ENVIRONMENT, ...options })).stdout;

/** A tarball of the build that is there. Other tests are using that, so it is not made anew. */
export async function tarballIn(folder) {
  const args = ['pack', '--ignore-scripts', '--json', '--pack-destination', folder];
  const [{ filename, files }] = JSON.parse(await execute('npm', args, { cwd: ROOT }));
  return { path: join(folder, filename), files: files.map(({ path }) => path) };
}

/** The URL of a repository whose one commit is the working tree. */
export async function repositoryIn(folder) {
  const cwd = join(folder, 'repository');
  for (const name of readdirSync(ROOT).filter((each) => !BUILT.includes(each)))
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  const author = [
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@invalid',
    '-c',
    'commit.gpgSign=false',
  ];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '--quiet', '-m', 'Test']])
    await execute('git', args, { cwd });
  return `git+file://${cwd}`;
}

export class Installation {
  constructor(folder, { scope, node }) {
    this.folder = folder;
    this.isGlobal = scope === 'global';
    this.nodeFolder = NODES[node];
    this.hpmm = join(folder, this.isGlobal ? 'bin/hpmm' : 'node_modules/.bin/hpmm');
    this.packageFolder = join(folder, this.isGlobal ? 'lib' : '', 'node_modules/hpmm');
  }

  async install(source) {
    mkdirSync(this.folder);
    if (!this.isGlobal) writeFileSync(join(this.folder, 'package.json'), '{ "type": "module" }');
    const where = this.isGlobal ? ['--global', '--prefix', this.folder] : [];
    await this.run('npm', 'install', ...where, '--prefer-offline', '--no-audit', source);
    return this;
  }

  /** Resolves with the standard output of a command that succeeds. */
  run(...command) {
    return execute(...this.stripped(command));
  }

  spawn(...command) {
    return spawn(...this.stripped(command));
  }

  stripped(command) {
    const env = { ...ENVIRONMENT, PATH: `${this.nodeFolder}/bin:${ENVIRONMENT.PATH}` };
    const args = [...OWN_MOUNTS, 'sh', '-ec', `${STRIP}\nexec "$@"`, 'sh', ...command];
    return ['unshare', args, { cwd: this.folder, env }];
  }
}
