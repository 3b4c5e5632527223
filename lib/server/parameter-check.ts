import { parameterWarnings } from '../protocol/parameter-table';
import { warnOnce } from '../support/warn-once';
import type { ServerExtension } from './extension';

/** Warns about each of the services' `parameters` that a Java provider would apply and we ignore. */
export const parameterCheck: ServerExtension = {
  prepare({ router, logger }) {
    for (const { schema, settings } of router.services) {
      const methods = schema.methods.map(({ name }) => name);
      for (const warning of parameterWarnings(settings?.parameters, { side: 'server', methods }))
        warnOnce(logger, warning);
    }
  },
};
