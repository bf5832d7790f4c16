// Usage: node bundle.js FOLDER
// esbuild keeps the style sheet of every PatternFly component, used or not, which makes 1.8 MB for the browser to read.
// So a first pass finds which are used, and the second leaves out the others.

import { argv } from "node:process";
import { build } from "esbuild";

const options = {
    entryPoints: ["src/index.tsx"],
    outdir: argv[2],
    bundle: true,
    minify: true,
    target: "es2022",
    loader: { ".woff2": "file" },
    assetNames: "fonts/[name]",
    external: ["*.svg"],
    legalComments: "none",
};

const { metafile } = await build({ ...options, write: false, metafile: true });
const [, script] = Object.entries(metafile.outputs).find(([path]) => path.endsWith("index.js"));
// Each sheet has a module of the same name, with the names of its classes.
const usedSheets = Object.entries(script.inputs)
    .filter(([, input]) => input.bytesInOutput > 0)
    .map(([path]) => path.replace(/\.m?js$/, ".css"));

const dropUnusedSheets = {
    name: "drop-unused-sheets",
    setup(bundler) {
        bundler.onLoad({ filter: /@patternfly\/react-styles\/.*\.css$/ }, ({ path }) =>
            usedSheets.some(used => path.endsWith(used)) ? undefined : { contents: "", loader: "css" });
    },
};
await build({ ...options, plugins: [dropUnusedSheets] });
