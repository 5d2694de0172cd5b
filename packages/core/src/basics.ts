// What `merlon status` and `--help` need, without zod and the engine, which are slow to load.
// Like the host entry, it is not for plugins, and may change.
export { isMap, type ConfigFile } from './config/config-file.js';
export { withEnvironment } from './config/environment.js';
export { ConfigSyntaxError } from './config/parse-file.js';
export { readConfig, resolveStateDir, SYSTEM_STATE_DIR } from './config/read-config.js';
export { installedPlugins } from './config/resolve-plugin.js';
export { codeOf, messageOf, UsageError } from './errors.js';
export { decodeFile } from './text/decode-file.js';
export { printable, safeJson } from './text/hostile.js';
export { formatDuration, MINUTE } from './time/duration.js';
