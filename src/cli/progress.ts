import { countText } from '../report/sentences.ts';

const REDRAW_MS = 200;
const CLEAR_LINE = '\r\u001b[K';

/** One line on a terminal's standard error that says how far reading has come. Elsewhere it is silent. */
export class Progress {
  private drawnMs = performance.now();
  private isShown = false;

  show(bytes: number, share: number | undefined): void {
    if (!process.stderr.isTTY || performance.now() - this.drawnMs < REDRAW_MS) return;
    this.drawnMs = performance.now();
    this.isShown = true;
    const percent = share === undefined ? '' : `, ${Math.floor(100 * share)}%`;
    process.stderr.write(
      `${CLEAR_LINE}Reading: ${countText(Math.floor(bytes / 1e6))} MB${percent}`,
    );
  }

  clear(): void {
    if (this.isShown) process.stderr.write(CLEAR_LINE);
  }
}
