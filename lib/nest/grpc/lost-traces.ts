import type * as grpc from '@grpc/grpc-js';
import { Logger } from '@nestjs/common';
import { isInstalled, loadOptionalPackage } from '../../support/optional-package';
import { warnOnce } from '../../support/warn-once';

const logger = new Logger('GrpcCompat');

/**
 * Warns once per process if grpc-js is instrumented for tracing, because that instrumentation does not see
 * our calls.
 */
export function warnOfLostTraces(hasTelemetry: unknown): void {
  if (hasTelemetry || !isInstalled('@grpc/grpc-js')) return;
  const { Server } = loadOptionalPackage<typeof grpc>('@grpc/grpc-js', 'nestjs-triple/grpc');
  // OpenTelemetry puts a plain function in place of this method. A class's own method has no `prototype`.
  if (!Object.hasOwn(Server.prototype.register, 'prototype')) return;
  warnOnce(
    logger,
    "grpc-js is instrumented, as by OpenTelemetry's GrpcInstrumentation, but these calls do not go through grpc-js " +
      'and leave no traces. Set telemetry: true in the options to record them',
  );
}
