import js from "@eslint/js";
import globals from "globals";

const joined = "The modules are joined into one, by removing `import …;` and `export `.";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error", "no-shadow": "error" } },
  {
    files: ["src/**"],
    languageOptions: { globals: globals.browser },
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: "Identifier[name=/^(innerHTML|outerHTML|insertAdjacentHTML)$/]",
          message: "Text from the data stays text.",
        },
        { selector: "ExportDefaultDeclaration, ExportAllDeclaration, ExportSpecifier", message: joined },
        { selector: "ImportDefaultSpecifier, ImportNamespaceSpecifier, ImportExpression", message: joined },
      ],
    },
  },
  { files: ["test/**"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
