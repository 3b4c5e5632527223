import { parseContentType } from '../../../protocol/http/content-type';
import { messageOf } from '../../../protocol/triple-error';
import type {
  JavaMethodDeclaration,
  JavaRouteDeclaration,
  JavaRouteParam,
} from '../../../schema/java/definition/declarations';
import { JSON_TYPE } from '../../../server/http/reply-form';
import { BODY_TYPES } from '../../../server/rest/java/request-body';
import { PathTemplate } from '../../../server/rest/path-template';
import {
  type AnnotatedMethod,
  DIALECTS,
  DUBBO,
  isWebAnnotation,
  type Mapping,
  type MappingDialect,
  simpleTypeOf,
} from './mapping-dialects';

type Routes = Pick<JavaMethodDeclaration, 'routes' | 'defaultRoute'>;

/** A variable's pattern may hold one level of braces, as in `{year:\d{4}}`. */
const VARIABLE = /\{\s*(\*?)([^{}:\s]+)\s*(?::\s*((?:[^{}]|\{[^{}]*\})*?)\s*)?\}/g;
/** Parts of a regular expression that JavaScript lacks, or takes for plain letters. */
const JAVA_ONLY = /\\[pPQAzZhHR]|&&|[*+?}]\+|\(\?[a-z>]/;
/** Such as `HttpServletRequest` and `ResponseEntity`. */
const FRAMEWORK_TYPE =
  /^((javax|jakarta)\.(servlet|ws\.rs)|org\.springframework\.(http|web|util)|org\.apache\.dubbo\.remoting)\./;
/** Annotations that we ignore with a warning. They change the response, but the route is still useful without them. */
const NOT_FOLLOWED = ['ResponseStatus', 'CrossOrigin'];

/** The routes that Spring's, JAX-RS's and Dubbo's annotations give a method. Warns of each that it cannot declare. */
export function readMappings(method: AnnotatedMethod, warn: (text: string) => void): Routes {
  const { interfaceName, typeAnnotations, member } = method;
  const subject = `${interfaceName}.${member.name}`;
  for (const annotation of [...typeAnnotations, ...member.annotations].filter(isWebAnnotation))
    if (NOT_FOLLOWED.includes(simpleTypeOf(annotation)))
      warn(`${subject}: @${simpleTypeOf(annotation)} is not followed`);
  const routes: JavaRouteDeclaration[] = [];
  let defaultRoute: Routes['defaultRoute'];
  for (const dialect of DIALECTS) {
    const mapping = dialect.mappingOf(method);
    if (!mapping) continue;
    // Dubbo's own annotations replace the default route, and the others add to it.
    if (dialect === DUBBO) defaultRoute = false;
    for (const path of mapping.paths) {
      try {
        const { path: template, ...route } = routeOf(method, dialect, mapping, path);
        if (dialect === DUBBO && template === `/${interfaceName}/${member.name}`) defaultRoute = route;
        else routes.push({ path: template, ...route });
      } catch (error) {
        warn(`${subject}: its ${dialect.name} route ${path} is left out, as ${messageOf(error)}`);
      }
    }
  }
  return { ...(routes.length > 0 && { routes }), ...(defaultRoute !== undefined && { defaultRoute }) };
}

function routeOf(
  method: AnnotatedMethod,
  dialect: MappingDialect,
  mapping: Mapping,
  path: string,
): JavaRouteDeclaration {
  const { verbs, fault, consumes, produces } = mapping;
  const { params: types = [], paramNames, returns = 'void', stream } = method;
  if (fault) throw new Error(fault);
  if (stream === 'bidi') throw new Error('its request is a stream');
  const bodyTypes = BODY_TYPES.filter(
    (type) => consumes.length === 0 || consumes.some((range) => covers(range, type)),
  );
  if (bodyTypes.length === 0) throw new Error(`it consumes ${consumes[0]}`);
  const isJson = produces.length === 0 || produces.some((range) => covers(range, JSON_TYPE));
  const isText = returns === 'java.lang.String' && produces.some((range) => covers(range, 'text/plain'));
  if (!isJson && !isText) throw new Error(`it produces ${produces[0]}`);
  const { template, variables, patterns } = templateOf(path);
  const params = types.map((type, index): JavaRouteParam => {
    if (FRAMEWORK_TYPE.test(type)) throw new Error(`it takes a ${type}`);
    const param = dialect.paramOf(method.member.parameterAnnotations?.[index] ?? [], type);
    const name = param.name ?? paramNames?.[index];
    if (!name && param.in !== 'body' && param.in !== 'auto')
      throw new Error(`its parameter ${index + 1} has no name; compile with -parameters`);
    if (param.in !== 'path') return param;
    if (!variables.includes(name!)) throw new Error(`its path has no variable ${name}`);
    const pattern = patterns.get(name!);
    patterns.delete(name!);
    return { in: 'path', name, ...(pattern && { pattern }) };
  });
  if (patterns.size > 0) throw new Error('a variable with a pattern fills no parameter');
  if (FRAMEWORK_TYPE.test(returns)) throw new Error(`it returns a ${returns}`);
  return {
    path: template,
    ...(verbs.length > 0 && { verbs }),
    params,
    ...(bodyTypes.length < BODY_TYPES.length && { consumes: bodyTypes }),
    ...(!isJson && { produces: 'text/plain' }),
  };
}

/** Whether a range such as `application/*;q=1` takes in a media type. */
function covers(range: string, mediaType: string): boolean {
  return ['*/*', mediaType.replace(/\/.*/, '/*'), mediaType].includes(parseContentType(range).mediaType);
}

/** Converts a Java path to the syntax of `@TripleRoute`. The variables' regular expressions are returned separately. */
function templateOf(path: string): { template: string; variables: string[]; patterns: Map<string, string> } {
  if (/[$#]\{/.test(path)) throw new Error('its path has a placeholder');
  const patterns = new Map<string, string>();
  const template = path.replace(VARIABLE, (_, star: string, name: string, pattern?: string) => {
    if (star || pattern === '.*' || pattern === '.+') return `{${name}=**}`;
    if (pattern) patterns.set(name, pattern);
    if (JAVA_ONLY.test(pattern ?? '')) throw new Error(`JavaScript cannot read the pattern ${pattern}`);
    return `{${name}}`;
  });
  if (template.includes('?')) throw new Error('its path has the wildcard ?');
  try {
    return { template, variables: new PathTemplate(template).variables, patterns };
  } catch {
    throw new Error('its path is not one that a route can have');
  }
}
