import type { Stream } from '@libp2p/interface';
import * as lengthPrefixed from 'it-length-prefixed';
import { MAX_FRAME_BYTES } from './frames.ts';

export function sendFrame(stream: Stream, frame: Uint8Array): void {
  stream.send(lengthPrefixed.encode.single(frame, { maxDataLength: MAX_FRAME_BYTES }));
}

/** Throws at a frame that claims to be too long, before it is read. */
export async function* framesOf(stream: Stream): AsyncGenerator<Uint8Array> {
  for await (const frame of lengthPrefixed.decode(stream, { maxDataLength: MAX_FRAME_BYTES })) {
    yield frame.subarray();
  }
}
