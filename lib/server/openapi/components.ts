/** A Schema Object of OpenAPI 3.0: https://spec.openapis.org/oas/v3.0.3#schema-object */
export type Schema = Record<string, unknown>;

/** A document's named schemas. */
export class Components {
  readonly schemas: Record<string, Schema> = Object.create(null);
  private readonly names = new Map<unknown, string>();

  /**
   * Returns a reference to the schema for `key`, and builds that schema the first time. A schema may refer to itself.
   */
  refer(key: unknown, title: string, build: () => Schema): Schema {
    let name = this.names.get(key);
    if (name === undefined) {
      name = unusedName(title.replace(/[^\w.-]+/g, '_'), (each) => each in this.schemas);
      this.names.set(key, name);
      Object.assign((this.schemas[name] = {}), build());
    }
    return { $ref: `#/components/schemas/${name}` };
  }
}

export function unusedName(wanted: string, isTaken: (name: string) => boolean): string {
  let name = wanted;
  for (let number = 2; isTaken(name); number++) name = `${wanted}_${number}`;
  return name;
}

export function anyOf(schemas: readonly Schema[]): Schema {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? {});
}

export function objectOf(properties: Iterable<readonly [string, Schema]>): Schema {
  return { type: 'object', properties: Object.fromEntries(properties) };
}
