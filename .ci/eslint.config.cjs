// The type checker knows the browser's names, so it reports those that are undefined.
module.exports = [require("@eslint/js").configs.recommended, { rules: { "no-undef": "off" } }];
