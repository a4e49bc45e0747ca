/** Guesses an import's settings from its URL. */

const COMPRESSED = /\.(gz|bz2|xz|zst)$/i;
// Not "img", which is QCOW2 at some vendors and raw at others.
const FORMAT = /\.(qcow2|raw|iso|vmdk|vhd|vhdx|vdi)$/i;

/** @param {string} url */
export function fromUrl(url) {
  const file = fileName(url);
  const unpacked = file.replace(COMPRESSED, "");
  return {
    name: unpacked.replace(FORMAT, "").replace(/\.img$/i, "").slice(0, 255),
    format: unpacked.match(FORMAT)?.[1].toLowerCase() ?? "",
    compressed: unpacked !== file,
  };
}

/** @param {string} url */
function fileName(url) {
  try {
    return decodeURIComponent(new URL(url).pathname.split("/").at(-1) ?? "");
  } catch {
    return "";
  }
}
