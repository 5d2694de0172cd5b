let loaded = '';
let bytes = Buffer.alloc(0);
let view = new DataView(bytes.buffer);

/**
 * The text with one byte for each character, since V8 reads those several times quicker than a string's. They are good
 * until the next text is asked for. Past the text's end they are left over from an earlier one.
 */
export function bytesOf(text: string): Uint8Array {
  if (text === loaded) return bytes;
  if (text.length > bytes.length) {
    bytes = Buffer.allocUnsafeSlow(2 * text.length);
    view = new DataView(bytes.buffer);
  }
  // Cut to its low byte, a wide character could pass for a quote or a digit.
  bytes.write(text.replace(/[^\0-\xff]/g, '?'), 'latin1');
  loaded = text;
  return bytes;
}

/** Of the text that was last asked for. */
export function fourBytesAt(at: number): number {
  return view.getInt32(at, true);
}
