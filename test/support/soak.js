/** How many times longer the fault and fuzz tests run. `npm run soak` sets it. */
export const SOAK = Number(process.env.MERLON_SOAK ?? 1);
