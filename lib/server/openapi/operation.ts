import type { Schema } from './components';

export interface Parameter {
  readonly name: string;
  readonly in: 'path' | 'query' | 'header' | 'cookie';
  readonly schema: Schema;
  readonly required?: boolean;
  readonly style?: 'deepObject';
  readonly explode?: boolean;
  readonly description?: string;
}

/** By media type. */
export type Content = Readonly<Record<string, Schema>>;

/** What one method takes and gives at one route. */
export interface Operation {
  readonly parameters: readonly Parameter[];
  readonly body: Content;
  readonly reply: Content;
}

/** How far a query's dotted names are listed. The server reads deeper ones too. */
export const LISTED_QUERY_DEPTH = 3;

/** A map's entries are written `labels[key]`. */
export const MAP_STYLE = { style: 'deepObject', explode: true } as const;

export const EVENTS_TYPE = 'text/event-stream';
