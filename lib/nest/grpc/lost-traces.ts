import type * as grpc from '@grpc/grpc-js';
import { Logger } from '@nestjs/common';
import { isInstalled, loadOptionalPackage } from '../../support/optional-package';

let hasWarned = false;

/** Tracing that works by wrapping grpc-js sees none of our calls. Says so once in a process. */
export function warnOfLostTraces(hasTelemetry: unknown): void {
  if (hasWarned || hasTelemetry || !isInstalled('@grpc/grpc-js')) return;
  const { Server } = loadOptionalPackage<typeof grpc>('@grpc/grpc-js', 'nestjs-triple/grpc');
  // OpenTelemetry puts a plain function in place of this method. A class's own method has no `prototype`.
  hasWarned = Object.hasOwn(Server.prototype.register, 'prototype');
  if (!hasWarned) return;
  new Logger('GrpcCompat').warn(
    "grpc-js is instrumented, as by OpenTelemetry's GrpcInstrumentation, but these calls do not go through grpc-js " +
      'and leave no traces. Set telemetry: true in the options to record them',
  );
}
