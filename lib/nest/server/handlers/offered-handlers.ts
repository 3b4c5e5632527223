import { SchemaCatalog } from '../../../schema/schema-catalog';
import type { ServiceSchema } from '../../../schema/service-schema';
import type { Handler } from '../../../server/method-router';
import type { TransportLogger } from '../../../support/logger';
import type { HandlerDeclaration } from './handler-declaration';
import type { TripleServerInit } from '../server-options';

export interface DeclaredHandler {
  readonly declaration: HandlerDeclaration;
  readonly handler: Handler;
}

/**
 * The servers that have been given handlers but have not started. They belong to one application, because
 * Nest gives handlers to all of an application's servers before it starts any.
 */
let unstarted = new Set<OfferedHandlers>();

/**
 * The Triple handlers that Nest has given to one server. Nest gives each server all handlers of the
 * application.
 */
export class OfferedHandlers {
  readonly all: DeclaredHandler[] = [];
  private readonly patterns = new Map<HandlerDeclaration, unknown>();
  private siblings?: Set<OfferedHandlers>;
  private loaded?: SchemaCatalog;

  constructor(
    readonly options: TripleServerInit,
    readonly logger: TransportLogger,
  ) {}

  get catalog(): SchemaCatalog {
    return (this.loaded ??= new SchemaCatalog(this.options, this.logger));
  }

  add(declaration: HandlerDeclaration, pattern: unknown, handler: Handler): void {
    this.siblings = unstarted.add(this);
    // Keep a handler only once. Nest passes it again for each pattern that it has for another transport.
    if ((this.patterns.get(declaration) ?? pattern) !== pattern) return;
    this.patterns.set(declaration, pattern);
    this.all.push({ declaration, handler });
  }

  /**
   * Call it when the server starts or closes. Servers that get handlers after this belong to another
   * application.
   */
  seal(): void {
    if (this.siblings === unstarted) unstarted = new Set();
  }

  /**
   * Returns the schema of a handler's service, or undefined if only another server of the application has it.
   * Throws if no server has it.
   */
  schemaOf(declaration: HandlerDeclaration): ServiceSchema | undefined {
    if (!this.knows(declaration) && [...(this.siblings ?? [])].some((other) => other.knows(declaration)))
      return undefined;
    return this.catalog.find(declaration.service);
  }

  private knows(declaration: HandlerDeclaration): boolean {
    try {
      return this.patterns.has(declaration) && !!this.catalog.find(declaration.service);
    } catch {
      return false;
    }
  }
}
