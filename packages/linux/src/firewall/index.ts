// What blocker-nftables and blocker-ipset share. Importing it touches nothing, on any system.
export { Attributes } from './attributes.js';
export { Contents, type Lookup, type Member, type SetReader, type VisitMember } from './contents.js';
export { Messages } from './messages.js';
export { Netfilter } from './netfilter.js';
export type { PacketMeter } from './packet-meter.js';
export { chunksOf, digestOf, inParts, watching } from './upkeep.js';
export { runTool } from './tool.js';
