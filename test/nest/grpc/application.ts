import {
  Catch,
  Controller,
  Inject,
  Scope,
  UseFilters,
  UseGuards,
  UseInterceptors,
  UsePipes,
  ValidationPipe,
} from '@nestjs/common';
import {
  CONTEXT,
  Ctx,
  GrpcMethod,
  GrpcStreamCall,
  GrpcStreamMethod,
  Payload,
  RpcException,
} from '@nestjs/microservices';
import { IsNotEmpty } from 'class-validator';
import { map, throwError } from 'rxjs';

// An application for Nest's gRPC transport, which knows nothing of this package.

/** The body of the plain handlers, and the source behind the interceptor, which each scenario sets. */
export const script = { run: undefined, source: undefined };

class NoteDto {
  @IsNotEmpty() text: string;
}

@Catch()
class Rewording {
  catch(exception, host) {
    if (host.switchToRpc().getData().count) throw new Error('the filter is broken');
    return throwError(() => ({ code: 9, message: `filtered ${exception.message}` }));
  }
}

const byToken = { canActivate: (context) => context.switchToRpc().getContext().get('token')[0] === 'secret' };
const awaiting = { intercept: (_context, next) => next.handle().pipe(map((note) => script.run(note))) };
const exceptionFactory = ([{ property }]) => new RpcException({ code: 3, message: `bad ${property}` });

@Controller()
export class Keeper {
  @GrpcMethod() ask(...args) {
    return script.run(...args);
  }
  @GrpcMethod('Keeper', 'Watch') anyName(...args) {
    return script.run(...args);
  }
  @GrpcStreamMethod('zoo.v1.Keeper') collect(...args) {
    return script.run(...args);
  }
  @GrpcStreamMethod() chat(...args) {
    return script.run(...args);
  }
  @GrpcStreamCall() collectRaw(...args) {
    return script.run(...args);
  }
  @GrpcStreamCall() chatRaw(...args) {
    return script.run(...args);
  }
  @GrpcMethod('Keeper', 'getUrl') url() {
    return { text: 'url' };
  }
  @GrpcMethod() @UseGuards(byToken) guarded(note) {
    return note;
  }
  @GrpcMethod() @UseFilters(Rewording) filtered() {
    throw new Error('fault');
  }
  @GrpcMethod() @UsePipes(new ValidationPipe({ transform: true, exceptionFactory })) validated(
    note: NoteDto,
  ) {
    return { text: note.constructor.name };
  }
  @GrpcMethod() decorated(@Ctx() metadata, @Payload('count') count) {
    return { text: metadata.get('x-a')[0], count };
  }
  @GrpcMethod() @UseInterceptors(awaiting) mapped() {
    return script.source;
  }
  @GrpcMethod('Registry') register(...args) {
    return script.run(...args);
  }
}

@Controller({ scope: Scope.REQUEST })
export class Scoped {
  constructor(@Inject(CONTEXT) private readonly request) {}
  @GrpcMethod() who() {
    return { text: `${this.request.getData().text} ${this.request.getContext().get('x-a')}` };
  }
}

export const CONTROLLERS = [Keeper, Scoped];
