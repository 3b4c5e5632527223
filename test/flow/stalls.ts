export const KIB = 1024;
/** Small windows keep the tests quick. */
export const WINDOW = { streamWindow: 64 * KIB };
export const PAYLOAD = Buffer.alloc(KIB);
/** In 1 KiB messages: one window, the sender's two batches and the receiver's read buffer, with slack. */
export const ONE_HOP = 400;

/** An endless source that counts what it has produced and notes its `finally`. */
export function endless() {
  const state = { produced: 0, isReleased: false };
  async function* generate() {
    try {
      while (true) yield { count: state.produced++, data: PAYLOAD };
    } finally {
      state.isReleased = true;
    }
  }
  return Object.assign(state, { generate });
}

export const counting = (length) => [...Array(length).keys()];
