// Prints the errors that the AsyncAPI Initiative's parser finds in the document on standard input.
const { readFileSync } = require("node:fs");
const { Parser } = require("@asyncapi/parser");

new Parser().validate(readFileSync(0, "utf8")).then((found) => {
  console.log(JSON.stringify(found.filter((each) => each.severity === 0).map((each) => each.message)));
});
