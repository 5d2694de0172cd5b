import { codeOf } from '@merlon/core/basics';

/** Whether the disk is full or read-only, which is no one's mistake and no reason to leave the server unprotected. */
export function isDiskFault(error: unknown): boolean {
  return ['EROFS', 'ENOSPC', 'EDQUOT', 'EIO'].includes(codeOf(error) ?? '');
}
