/** Faults are located without synchronised clocks, but each incident is dated by its agent's. */
import koffi from 'koffi';
import { durationText } from '../system/units.ts';
import { type Check, failed, ok, skipped, warning } from './check.ts';

/** Beyond the first, incidents are listed out of order. Beyond the second, they match nothing in other logs. */
const SKEW_MS = { noticed: 1000, misleading: 60_000 };
const FIX = 'turn on NTP on both hosts: timedatectl set-ntp true';
/** adjtimex(2). */
const TIME_ERROR = 5;
const TIMEX_BYTES = 256;

export function checkClockAgainst(
  station: string,
  { aheadMs, doubtMs }: { aheadMs: number; doubtMs: number },
): Check {
  const skewMs = Math.abs(aheadMs);
  if (skewMs - doubtMs <= SKEW_MS.noticed) {
    const boundMs = Math.max(skewMs + doubtMs, 100);
    return ok('clock', `it is within ${durationText(boundMs)} of that of ${station}`);
  }
  return (skewMs - doubtMs > SKEW_MS.misleading ? failed : warning)(
    'clock',
    `it is ${durationText(skewMs)} ${aheadMs > 0 ? 'ahead of' : 'behind'} that of ${station}, and would date incidents so`,
    FIX,
  );
}

/** The kernel's own word, for when no station can be asked. */
export function checkClockAlone(): Check {
  // A structure of zeros sets nothing.
  const state =
    process.platform === 'linux'
      ? (koffi.load(null).func('int adjtimex(void *)')(Buffer.alloc(TIMEX_BYTES)) as number)
      : -1;
  if (state < 0) return skipped('clock', 'no station has told its time');
  return state === TIME_ERROR
    ? warning(
        'clock',
        'nothing keeps it in step, and no station has told its time',
        'turn on NTP: timedatectl set-ntp true',
      )
    : ok('clock', 'the kernel says that it is synchronised');
}
