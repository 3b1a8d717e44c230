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
