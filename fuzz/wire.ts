/** Messages as their receiver gets them. Each function throws a `MalformedMessage` at one that it would refuse. */
import * as frames from '../src/overlay/frames.ts';

export const requestFrom = (frame) => frames.requestIn(frames.decodeEnvelope(frame));
export const replyFrom = (frame, type) => frames.replyIn(frames.decodeEnvelope(frame), type);

export const carriedRequest = (request) =>
  requestFrom(frames.encodeRequest(1, 'sender', request)).request;
export const carriedReply = (reply, type) => replyFrom(frames.encodeReply(1, reply), type);

/** What `read` returns, or nothing if it refuses the message. */
export function unlessMalformed(read) {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof frames.MalformedMessage)) throw error;
  }
}
