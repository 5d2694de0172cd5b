// npm runs this before it packs the root package, as it does to install from git.
import './compile.js';
import { bundle } from './pack/stage.js';

bundle();
