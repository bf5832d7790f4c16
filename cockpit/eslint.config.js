import js from "@eslint/js";
import hooks from "eslint-plugin-react-hooks";
import typescript from "typescript-eslint";

const MARKUP = "Users' text must never become markup.";

export default [
    js.configs.recommended,
    { rules: { "max-len": ["error", 120], eqeqeq: "error" } },
    ...typescript.config({
        files: ["{src,test}/**/*.{ts,tsx}"],
        extends: [typescript.configs.strictTypeChecked, hooks.configs["recommended-latest"]],
        languageOptions: { parserOptions: { projectService: true } },
        rules: {
            "@typescript-eslint/explicit-module-boundary-types": "error",
            "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
            "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
            "@typescript-eslint/no-floating-promises": [
                "error",
                { allowForKnownSafeCalls: [{ from: "package", package: "node:test", name: "test" }] },
            ],
            "no-restricted-syntax": [
                "error",
                { selector: "JSXAttribute[name.name='dangerouslySetInnerHTML']", message: MARKUP },
                { selector: "Identifier[name=/^(innerHTML|outerHTML|insertAdjacentHTML)$/]", message: MARKUP },
            ],
        },
    }),
    {
        files: ["src/logic/**"],
        rules: {
            "no-restricted-imports": ["error", { patterns: ["../*", "react*", "@patternfly/*"] }],
            "no-restricted-globals": ["error", "cockpit", "window", "document"],
        },
    },
];
