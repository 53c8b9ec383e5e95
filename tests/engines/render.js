// Reads a JSON list of TeX strings, and writes a list that holds null or an error for each.
// Both engines keep their default limits, as they do in a notebook.
const engines = {
  katex() {
    const katex = require("katex");
    return (tex) => katex.renderToString(tex, { displayMode: true, strict: "error" });
  },
  mathjax() {
    const load = (path) => require(`mathjax-full/js/${path}.js`);
    load("handlers/html").RegisterHTMLHandler(load("adaptors/liteAdaptor").liteAdaptor());
    load("input/tex/ams/AmsConfiguration");
    const InputJax = new (load("input/tex").TeX)({
      packages: ["base", "ams"],
      formatError: (_, error) => {
        throw error;
      },
    });
    const OutputJax = new (load("output/svg").SVG)();
    const page = load("mathjax").mathjax.document("", { InputJax, OutputJax });
    return (tex) => page.convert(tex, { display: true });
  },
};

const render = engines[process.argv[2]]();
const errors = JSON.parse(require("fs").readFileSync(0, "utf8")).map((tex) => {
  try {
    render(tex);
    return null;
  } catch (error) {
    return String(error.message);
  }
});
console.log(JSON.stringify(errors));
