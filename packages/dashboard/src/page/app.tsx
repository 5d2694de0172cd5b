import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { logOut, useLive } from './client.js';
import { Empty } from './parts/layout.js';
import { linkTo, linkToSearch, type Route, type ViewName } from './route.js';
import { switchTheme } from './theme.js';
import { Address } from './views/address.js';
import { Bans } from './views/bans.js';
import { Failures } from './views/failures.js';
import { Fleet } from './views/fleet.js';
import { Health, verdictOf } from './views/health.js';
import { BruteForce, ByHand } from './views/notes.js';
import { Overview } from './views/overview.js';
import { Top } from './views/top.js';
import type { ViewProps } from './views/view.js';

const VIEWS: { name: ViewName; title: string; View: (props: ViewProps) => VNode; hidden?: true }[] = [
  { name: '', title: 'Overview', View: Overview },
  { name: 'bans', title: 'Bans', View: Bans },
  { name: 'failures', title: 'Failures', View: Failures },
  { name: 'brute-force', title: 'Brute force', View: BruteForce },
  { name: 'by-hand', title: 'By hand', View: ByHand },
  { name: 'fleet', title: 'Fleet', View: Fleet },
  { name: 'health', title: 'Health', View: Health },
  { name: 'top', title: 'Top', View: Top, hidden: true },
  { name: 'address', title: 'Address', View: Address, hidden: true },
];

export function App({ route: { view, params } }: { route: Route }): VNode {
  const status = useLive('status');
  const session = useLive('session', {}, status.error === undefined).data;
  const main = useRef<HTMLElement>(null);
  const current = VIEWS.find(({ name }) => name === view);
  const subject = view === 'address' ? params.address : undefined;
  const verdict = verdictOf(status);
  useEffect(() => {
    document.title = `${subject ?? current?.title ?? 'Not found'} · Merlon`;
    window.scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [view, subject]);

  return (
    <>
      <header class="bar">
        <a class="brand" href={linkTo('')}>
          <img src="icon.svg" alt="" width="20" height="20" /> Merlon
        </a>
        <a class={`pulse ${verdict.tone}`} href={linkTo('health')} aria-live="polite">
          {verdict.word}
        </a>
        <nav aria-label="Pages">
          {VIEWS.filter(({ hidden }) => !hidden).map(({ name, title }) => (
            <a href={linkTo(name)} aria-current={name === view ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        <Search />
        <button class="quiet theme" onClick={switchTheme} aria-label="Switch theme" title="Light or dark" />
      </header>
      <main ref={main} tabIndex={-1}>
        {current ? (
          <current.View key={subject} params={params} status={status} canChange={session?.readOnly === false} />
        ) : (
          <Empty title="There is no such page">Pick one above.</Empty>
        )}
      </main>
      <footer>
        <span>
          {session?.who}
          {session?.readOnly && ', read-only'} · Times are in {Intl.DateTimeFormat().resolvedOptions().timeZone}
        </span>
        <button class="quiet" onClick={() => void logOut().catch(() => {})}>
          Log out
        </button>
      </footer>
    </>
  );
}

function Search(): VNode {
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focusOnSlash = (event: KeyboardEvent): void => {
      if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      field.current?.select();
    };
    document.addEventListener('keydown', focusOnSlash);
    return () => document.removeEventListener('keydown', focusOnSlash);
  }, []);
  const submit = (event: Event): void => {
    event.preventDefault();
    const text = field.current!.value.trim();
    field.current!.value = '';
    if (text) location.hash = linkToSearch(text);
  };
  return (
    <form role="search" onSubmit={submit}>
      <input ref={field} type="search" aria-label="Search" placeholder="Address, prefix or user" autocapitalize="off" />
      <kbd>/</kbd>
    </form>
  );
}
