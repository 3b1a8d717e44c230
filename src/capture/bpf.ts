/** An assembler for classic BPF (linux/filter.h). */

export const LOAD_WORD = 0x20;
export const LOAD_HALF = 0x28;
export const LOAD_BYTE = 0x30;
export const LOAD_LENGTH = 0x80;
/** These add the register X to the offset. */
export const LOAD_WORD_AFTER_X = 0x40;
export const LOAD_HALF_AFTER_X = 0x48;
export const LOAD_BYTE_AFTER_X = 0x50;
export const SET_X = 0x01;
export const SET_X_TO_IPV4_HEADER_LENGTH = 0xb1;
export const COPY_TO_X = 0x07;
export const ADD = 0x04;
export const ADD_X = 0x0c;
export const SUBTRACT = 0x14;
export const SUBTRACT_X = 0x1c;
export const MULTIPLY = 0x24;
export const AND = 0x54;
export const SHIFT_RIGHT = 0x74;
export const IF_EQUAL = 0x15;
export const IF_ABOVE = 0x25;
export const IF_SET = 0x45;
export const RETURN = 0x06;
export const RETURN_RESULT = 0x16;

/** Offsets with a meaning of their own: the packet's Ethertype and direction, and the start of its IP header. */
export const ETHERTYPE = -0x1000;
export const PACKET_TYPE = -0x1000 + 4;
export const NETWORK = -0x100000;

export const INSTRUCTION_BYTES = 8;

/** A jump goes forward, by 255 instructions at most. With no label it goes to the next. */
export interface Instruction<Label extends string> {
  label?: Label;
  code: number;
  k: number;
  then?: Label;
  otherwise?: Label;
}

/** The program as an array of `struct sock_filter`. */
export function assemble<Label extends string>(program: Instruction<Label>[]): Buffer {
  const bytes = Buffer.alloc(program.length * INSTRUCTION_BYTES);
  program.forEach(({ code, k, then, otherwise }, index) => {
    const jumpTo = (target: Label | undefined): number =>
      target ? program.findIndex(({ label }) => label === target) - index - 1 : 0;
    const at = index * INSTRUCTION_BYTES;
    bytes.writeUInt16LE(code, at);
    bytes.writeUInt8(jumpTo(then), at + 2);
    bytes.writeUInt8(jumpTo(otherwise), at + 3);
    bytes.writeInt32LE(k, at + 4);
  });
  return bytes;
}
