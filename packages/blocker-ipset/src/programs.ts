import { messageOf, ProgramError } from '@merlon/core';
import { runTool } from '@merlon/linux/firewall';

const KERNEL_LACKS = /not supported|Cannot open session|Table does not exist|can't initialize|missing kernel module/i;

/** Runs ipset or one of the iptables programs. A failure names its cause and fix where they are known. */
export async function run(
  program: string,
  args: readonly string[],
  lines?: readonly string[],
  signal?: AbortSignal,
): Promise<string> {
  try {
    return await runTool(program, args, { lines, signal });
  } catch (error) {
    const advice = adviceFor(program, error);
    throw advice === undefined ? error : new Error(advice, { cause: error });
  }
}

function adviceFor(program: string, error: unknown): string | undefined {
  const said = error instanceof ProgramError ? error.stderr : '';
  const [aptPackage, modules] = program === 'ipset' ? ['ipset', 'ip_set_hash_net'] : ['iptables', 'xt_set'];
  if (messageOf(error) === `${program} is not installed`) {
    return `${program} is not installed. Install it with: apt install ${aptPackage}`;
  }
  if (/Operation not permitted|Permission denied/.test(said)) {
    return `${program} can be used only by root. Run Merlon as root, or give it CAP_NET_ADMIN and CAP_NET_RAW.`;
  }
  const sign = said.split('\n').find((line) => KERNEL_LACKS.test(line));
  if (sign === undefined) return undefined;
  return `The kernel lacks what ${program} needs (${sign.trim()}). Load it with "modprobe ${modules}", reboot if the kernel was upgraded, or use blocker-nftables.`;
}
