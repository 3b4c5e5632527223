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

/** Nest offers the servers of an application their handlers before it starts any, which is how they find each other. */
let unstarted = new Set<OfferedHandlers>();

/** The Triple handlers of an application, all of which Nest offers to each of its servers. */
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
    // A method that has several patterns of another transport is offered once for each.
    if ((this.patterns.get(declaration) ?? pattern) !== pattern) return;
    this.patterns.set(declaration, pattern);
    this.all.push({ declaration, handler });
  }

  /** For when the server starts or closes: servers that are offered handlers from now on are another application's. */
  seal(): void {
    if (this.siblings === unstarted) unstarted = new Set();
  }

  /** Nothing for a service that is another server's. Throws for one that no server knows. */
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
