// Reads what packing.py wrote.

const ARRAY_TYPES = { uint8: Uint8Array, int16: Int16Array, int32: Int32Array, float64: Float64Array };

async function unpack(base64) {
  const binary = atob(base64);
  const packed = new Uint8Array(binary.length);
  for (let i = 0; i < packed.length; i++) packed[i] = binary.charCodeAt(i);
  const inflater = new DecompressionStream("deflate");
  const writer = inflater.writable.getWriter();
  const [buffer] = await Promise.all([
    new Response(inflater.readable).arrayBuffer(),
    writer.write(packed),
    writer.close(),
  ]);
  const headEnd = 4 + new DataView(buffer).getUint32(0, true);
  const body = new Uint8Array(buffer, headEnd);

  function array([type, offset, length]) {
    const values = new ARRAY_TYPES[type](length);
    const bytes = new Uint8Array(values.buffer);
    const width = values.BYTES_PER_ELEMENT;
    for (let byte = 0, from = offset; byte < width; byte++) {
      for (let to = byte; to < bytes.length; to += width) bytes[to] = body[from++];
    }
    return values;
  }

  function restored(node) {
    if (node === null || typeof node !== "object") return node;
    if (node.$array) return array(node.$array);
    if (node.$texts) return Array.from(array(node.codes.$array), (code) => node.$texts[code]);
    for (const key of Object.keys(node)) node[key] = restored(node[key]);
    return node;
  }

  return restored(JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, headEnd - 4))));
}

/** Where each run starts, and last where the final one ends, from the runs' sizes. */
function offsets(sizes) {
  const starts = new Int32Array(sizes.length + 1);
  for (let i = 0; i < sizes.length; i++) starts[i + 1] = starts[i] + sizes[i];
  return starts;
}

/** The CRC-32 of a text's UTF-8, as zlib has it, read as a signed number. */
function checksum(text) {
  let crc = -1;
  for (const byte of new TextEncoder().encode(text)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}
