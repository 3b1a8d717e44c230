/** Who a request is from. */
export interface Sender {
  /** As it says itself. */
  name: string;
  host: string;
  /** As the handshake has proved. */
  identity: string;
}

/** Turns a request down on purpose. The sender is told the message. */
export class Rebuff extends Error {}

const SHUT_OUT = 'this agent is shut out';

/** Turns the sender itself down, and so tells it that nobody's silence towards it is a fault. */
export function shutOut(reason: string): Rebuff {
  return new Rebuff(`${SHUT_OUT}: ${reason}`);
}

export function isShutOut(failure: string): boolean {
  return failure.startsWith(`it refused: ${SHUT_OUT}`);
}
