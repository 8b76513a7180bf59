// Finds what a script or a stylesheet uses that the oldest supported browsers lack.
import data from "@mdn/browser-compat-data" with { type: "json" };
import * as css from "css-tree";
import { Linter } from "eslint";

// static/css/device.css turns older ones away.
const OLDEST = { safari_ios: 15, chrome: 88, chrome_android: 88 };

// A page works without these.
const HARMLESS = new Map([
  [":focus-visible", "the browser's own focus ring shows"],
  ["overscroll-behavior", "the page bounces when it is dragged"],
  ["text-wrap", "lines are less evenly filled"],
  ["user-select", "-webkit-user-select stands beside it"],
  ["cursor", "a finger has none"],
  ["fullscreenElement", "the display also compares its window with the screen"],
  ["outline", "it only fails to follow round corners"],
  ["reason", "an aborted showing still stops, and only its cause is missing from the log"],
  ["resize", "there is no handle to hide"],
]);

// Scripts have no types to go by, so a property that is only read is looked for on these, the objects that pages handle.
const HANDLED = /^(Document|Element|Navigator|Node|Window|Response|Screen|HTML(Media|Video|Form|Button)?Element|\w*(Submit|Pointer|Mouse|Touch|Keyboard)Event)$/;

/** @typedef {{faults: string[], imports: string[]}} Findings */

/**
 * The browsers that lack a feature, or had only a part of it that a later version completed.
 * @param {any} feature An entry of the compatibility data.
 * @returns {string[]}
 */
function lacking(feature) {
  const support = feature?.__compat?.support;
  if (!support) return [];
  return Object.keys(OLDEST).filter((browser) => {
    const spans = [support[browser]].flat().filter((span) => span && !span.prefix && !span.alternative_name && !span.flags);
    const since = (/** @type {any} */ span) => parseFloat(String(span.version_added).replace("≤", ""));
    return !spans.some((span) => since(span) <= OLDEST[browser] && !(span.partial_implementation && span.version_removed));
  });
}

/**
 * A fault, if every feature that the name could stand for is lacking.
 * @param {string} name
 * @param {any[]} candidates
 * @param {number} line
 * @returns {string[]}
 */
function judge(name, candidates, line) {
  const lacks = candidates.filter((each) => each?.__compat && !each.__compat.status?.deprecated).map(lacking);
  if (HARMLESS.has(name) || lacks.length === 0 || lacks.some((browsers) => browsers.length === 0)) return [];
  return [`${line}: ${name} is missing from ${lacks[0].map((browser) => `${browser} ${OLDEST[browser]}`).join(", ")}`];
}

const interfaces = { ...data.api, ...data.javascript.builtins };

/**
 * @param {any} node A member expression.
 * @returns {any[]} The features that it could stand for.
 */
function membersLike(node) {
  const name = node.property.name;
  const owner = node.object.name ?? node.object.property?.name ?? "";
  const exact = interfaces[owner]?.[`${name}_static`] ?? interfaces[owner]?.[name];
  if (exact) return [exact];
  // A variable is usually named after its interface, as `signal` is after AbortSignal.
  const namesake = { signal: "AbortSignal", document: "Document", navigator: "Navigator", crypto: "Crypto" }[owner];
  if (interfaces[namesake]?.[name]) return [interfaces[namesake][name]];
  const owners = Object.keys(interfaces).filter((each) => Object.hasOwn(interfaces[each], name));
  const called = node.parent.type === "CallExpression" && node.parent.callee === node;
  const isBuiltin = (/** @type {string} */ each) => called && /^(Array|String|Promise|Set|Map)$/.test(each);
  return owners.some((each) => HANDLED.test(each) || isBuiltin(each)) ? owners.map((each) => interfaces[each][name]) : [];
}

/**
 * @param {string} source
 * @returns {Findings}
 */
export function scriptFaults(source) {
  const [faults, imports] = [[], []];
  const note = (name, candidates, node) => faults.push(...judge(name, candidates, node.loc.start.line));
  const guarded = (node) => node.parent.optional && (node.parent.object ?? node.parent.callee) === node;
  const create = (context) => ({
    "ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration": (node) => node.source && imports.push(node.source.value),
    "MemberExpression[computed=false][property.type='Identifier']"(node) {
      if (!guarded(node)) note(node.property.name, membersLike(node), node);
    },
    "ObjectPattern > Property[computed=false]"(node) {
      note(node.key.name, membersLike({ object: {}, property: node.key, parent: {} }), node);
    },
    "NewExpression[callee.name='FormData'][arguments.length=2]": (node) => note("FormData's submitter", [data.api.FormData.FormData.submitter], node),
    StaticBlock: (node) => note("static {}", [data.javascript.classes.static.initialization_blocks], node),
    "Literal[regex.pattern=/\\(\\?<[=!]/]": (node) => note("lookbehind", [data.javascript.regular_expressions.lookbehind_assertion], node),
    "Program:exit"() {
      for (const { identifier } of context.sourceCode.scopeManager.globalScope.through) {
        note(identifier.name, [interfaces[identifier.name] ?? data.api.Window[identifier.name]], identifier);
      }
    },
  });
  const unparsed = new Linter().verify(source, {
    languageOptions: { ecmaVersion: 2022 },
    linterOptions: { noInlineConfig: true },
    plugins: { browsers: { rules: { check: { create } } } },
    rules: { "browsers/check": "error" },
  });
  return { faults: [...faults, ...unparsed.filter(({ fatal }) => fatal).map(({ line, message }) => `${line}: ${message}`)], imports };
}

const UNITS = [
  [/^[dsl]v(h|w|i|b|min|max)$/, data.css.types.length.viewport_percentage_units_dynamic],
  [/^cq/, data.css.types.length.container_query_length_units],
];

/**
 * @param {string} source
 * @returns {Findings}
 */
export function styleFaults(source) {
  const faults = [];
  const { properties, selectors, types } = data.css;
  const onParseError = (error) => faults.push(`${error.line}: ${error.message}`);
  css.walk(css.parse(source, { positions: true, parseCustomProperty: true, onParseError }), function (node, item) {
    const note = (name, ...candidates) => faults.push(...judge(name, candidates, node.loc.start.line));
    const property = this.declaration?.property;
    switch (node.type) {
      case "Declaration":
        // A browser that does not understand this declaration keeps the one before it.
        if (item?.prev?.data.property === node.property || HARMLESS.has(node.property)) return css.walk.skip;
        return void note(node.property, properties[node.property]);
      case "Identifier":
        return void (property && note(`${property}: ${node.name}`, properties[property]?.[node.name]));
      case "Dimension":
        return void note(node.unit, UNITS.find(([pattern]) => pattern.test(node.unit))?.[1] ?? types.length[node.unit]);
      case "Function":
        return void note(`${node.name}()`, types[node.name], types.color[node.name]);
      case "PseudoClassSelector":
      case "PseudoElementSelector":
        return void note(`:${node.name}`, selectors[node.name]);
      case "Atrule":
        return void note(`@${node.name}`, data.css["at-rules"][node.name]);
      case "FeatureRange":
        return void note("a range in a media query", data.css["at-rules"].media.range_syntax);
      case "Rule":
        return void (this.rule && note("nesting", selectors.nesting));
    }
  });
  return { faults, imports: [] };
}
