// For Merlon's own notifiers. None of this is public API.
export { DeliveryError, type Channel, type Receipt } from './channel.js';
export type { Alert, Item } from './digest.js';
export { httpOptions, parseHttpUrl, revealHeaders, sendHttp, type HttpRequest } from './http.js';
export { startChannels, testCommand } from './notifier.js';
export { channelOptions, section } from './options.js';
export { isReference, secretSchema, Secrets, type Secret } from './secrets.js';
export { clip, defang } from './text.js';
export { bodyText, totalsOf, viewOf, type Line, type View } from './view.js';
