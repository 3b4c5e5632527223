/**
 * Thrown by a compiled codec for input that it leaves to proto-loader.
 * It never reaches a user, so one instance is enough, and no stack trace is captured for each message.
 */
export const UNSUPPORTED = new Error('left to proto-loader');
