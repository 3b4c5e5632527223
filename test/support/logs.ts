import { Logger } from '@nestjs/common';
import diagnostics from 'node:diagnostics_channel';
import { vi } from 'vitest';
import { closeAfterTest } from './app';

/** Collects what any Nest logger is given during the test, as `level: text`. */
export function captureLogs() {
  const lines = [];
  for (const level of ['log', 'warn', 'error']) {
    const spy = vi
      .spyOn(Logger.prototype, level)
      .mockImplementation((text) => void lines.push(`${level}: ${text?.message ?? text}`));
    closeAfterTest(() => spy.mockRestore());
  }
  return lines;
}

/** Collects the events of one of our diagnostics channels during the test. */
export function captureEvents(name) {
  const events = [];
  const record = (event) => void events.push(event);
  diagnostics.subscribe(`nestjs-triple:${name}`, record);
  closeAfterTest(() => diagnostics.unsubscribe(`nestjs-triple:${name}`, record));
  return events;
}
