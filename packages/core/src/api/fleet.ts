/** How one host is doing. It is plain JSON, so that it can be sent or stored as it is. */
export interface HostReport {
  /** When the report was made. */
  time: number;
  healthy: boolean;
  mode: 'blocking' | 'watching' | 'dry-run';
  /** The first few. Another host's are hostile text. */
  problems: string[];
  activeBans: number;
  /** The 24 hours of UTC that end with the hour of `time`, oldest first. Peers' failures and bans are left out. */
  failures: number[];
  bans: number[];
}

export interface Member extends HostReport {
  name: string;
}

/** The hosts that work together. Plugins that reach other hosts provide them, and views list them. */
export interface Fleet {
  /** This host's report, for a provider to pass on. */
  report(): Promise<HostReport>;
  /** Adds a way to list the hosts, this one too, for as long as the plugin runs. It is called only when someone asks. */
  provide(list: () => Promise<Member[]>): void;
  /** The latest report of each name. `faults` says which providers could not answer. */
  members(): Promise<{ members: Member[]; faults: string[] }>;
}
